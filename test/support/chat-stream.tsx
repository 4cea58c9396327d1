import { render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { ChatStream } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { expect } from "vitest";
import { connectTo } from "./chats.ts";

export function show(script, props = {}, wrap = (model) => model) {
  const model = scriptedModel(script);
  render(<ChatStream {...connectTo(wrap(model))} {...props} />);
  return model;
}

export const input = () => screen.getByRole("textbox", { name: "Message" });
export const say = (text: string) => userEvent.type(input(), `${text}{Enter}`);
export const press = async (name) => userEvent.click(await screen.findByRole("button", { name }));
export const all = (part: string) => [...document.querySelectorAll(`[data-part=${part}]`)];
export const rows = () =>
  [...document.querySelectorAll("[data-role] > [data-part=parts]")].map((row) => row.textContent);
export const shows = (...expected) => waitFor(() => expect(rows()).toEqual(expected));
