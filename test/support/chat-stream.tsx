import { render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { ChatStream } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { expect } from "vitest";
import { connectTo } from "./chats.ts";

/** Renders ChatStream over a scripted model, which `wrap` can add middleware to. Returns the model. */
export function renderChatStream(script, props = {}, wrap = (model) => model) {
  const model = scriptedModel(script);
  render(<ChatStream {...connectTo(wrap(model))} {...props} />);
  return model;
}

export const input = () => screen.getByRole("textbox", { name: "Message" });
/** Types a message and presses Enter. */
export const say = (text: string) => userEvent.type(input(), `${text}{Enter}`);
/** Clicks the button with this name, once it exists. */
export const press = async (name) => userEvent.click(await screen.findByRole("button", { name }));
/** Returns all elements with this `data-part`. */
export const all = (part: string) => [...document.querySelectorAll(`[data-part=${part}]`)];
/** Returns the text of each message. */
export const rows = () =>
  [...document.querySelectorAll("[data-role] > [data-part=parts]")].map((row) => row.textContent);
/** Waits until the messages have exactly these texts. */
export const shows = (...expected) => waitFor(() => expect(rows()).toEqual(expected));
