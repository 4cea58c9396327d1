import type { MaybePromise } from "./events.ts";

type Issue = {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
};

/** The part of Standard Schema that we use. zod, valibot and ArkType schemas fit it. */
export type StandardSchema<Output> = {
  readonly "~standard": {
    readonly validate: (
      value: unknown,
    ) => MaybePromise<{ readonly value?: unknown; readonly issues?: readonly Issue[] | undefined }>;
    readonly types?: { readonly output: Output } | undefined;
    readonly jsonSchema?: { readonly input: (options: { target: "draft-07" }) => Record<string, unknown> };
  };
};

export function describeIssue({ message, path }: Issue): string {
  const field = path?.map((segment) => String(typeof segment === "object" ? segment.key : segment)).join(".");
  return field ? `${field}: ${message}` : message;
}
