import type { MaybePromise } from "./events.ts";

/** One validation failure, and the path to the field that has it. */
export type StandardSchemaIssue = {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
};

/** The part of the Standard Schema interface that this package uses. Zod, Valibot and ArkType schemas implement it. */
export type StandardSchema<Output> = {
  readonly "~standard": {
    readonly validate: (
      value: unknown,
    ) => MaybePromise<{ readonly value?: unknown; readonly issues?: readonly StandardSchemaIssue[] | undefined }>;
    readonly types?: { readonly output: Output } | undefined;
    readonly jsonSchema?: { readonly input: (options: { target: "draft-07" }) => Record<string, unknown> };
  };
};

/** Formats an issue for an error message, such as `address.city: Required`. */
export function describeIssue({ message, path }: StandardSchemaIssue): string {
  const field = path?.map((segment) => String(typeof segment === "object" ? segment.key : segment)).join(".");
  return field ? `${field}: ${message}` : message;
}
