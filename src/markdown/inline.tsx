import type { Token, Tokens } from "marked";
import { memo, useContext, useMemo, type NamedExoticComponent, type ReactNode } from "react";
import { GuardedImage } from "./image.tsx";
import { elementFor, MarkdownContext, type MarkdownOptions } from "./options.ts";
import { decodeEntities } from "./parse/entities.ts";
import { lexInline } from "./parse/lexer.ts";
import { linkProps } from "./urls.ts";

const MAY_HAVE_MARKS = /[\\`*_~[<&$@\n]|:\/\/|www\./;

function plainText(tokens: Tokens.Generic[]): string {
  return tokens.map((token) => (token.tokens ? plainText(token.tokens) : (token.text ?? " "))).join("");
}

function renderToken(token: Tokens.Generic, key: number, options: MarkdownOptions): ReactNode {
  const { type, raw, text, tokens = [] } = token;
  const { components, math } = options;
  const title = token.title ? decodeEntities(token.title) : undefined;
  switch (type) {
    case "text":
      return decodeEntities(raw).replaceAll(" \n", "\n");
    case "escape":
      return text;
    case "br":
      return <br key={key} />;
    case "strong":
    case "em":
    case "del":
    case "codespan": {
      const Element = elementFor(type === "codespan" ? "code" : type, components);
      return (
        <Element key={key} dir={type === "codespan" ? "ltr" : undefined}>
          {type === "codespan" ? text : renderTokens(tokens, options)}
        </Element>
      );
    }
    case "link": {
      const Link = elementFor("a", components);
      const props = linkProps(token.autolink ? token.href : decodeEntities(token.href));
      const label = token.autolink ? text : renderTokens(tokens, options);
      return props ? (
        <Link key={key} {...props} title={title}>
          {label}
        </Link>
      ) : (
        <span key={key}>{label}</span>
      );
    }
    case "image":
      return (
        <GuardedImage
          key={key}
          src={decodeEntities(token.href)}
          alt={decodeEntities(plainText(tokens))}
          title={title}
          options={options}
        />
      );
    case "math":
      return math && <math.Formula key={key} source={text} display={token.display} />;
    default:
      return raw;
  }
}

function renderTokens(tokens: Token[], options: MarkdownOptions): ReactNode[] {
  return tokens.map((token, index) => renderToken(token, index, options));
}

/** The text of one block. It is lexed again only when it changes, or when it may use a link that is defined later. */
export const Inline: NamedExoticComponent<{ text: string }> = memo(function Inline({ text }) {
  const options = useContext(MarkdownContext);
  const links = text.includes("]") ? options.links : undefined;
  const math = !!options.math;
  const tokens = useMemo(
    () => (MAY_HAVE_MARKS.test(text) ? lexInline(text, links, math) : undefined),
    [text, links, math],
  );
  return tokens ? renderTokens(tokens, options) : [text];
});
