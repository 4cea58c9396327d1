// The types that the server's routes share while they handle a request.

import type { Model } from "../model/model.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { SaveAck } from "../protocol/events.ts";
import type { BackgroundTasks } from "./background.ts";
import type { Recorder } from "./history/recorder.ts";
import type { ServerOptions } from "./options.ts";
import type { ErrorReporter } from "./report.ts";

/** The state of one HTTP request. */
export type RequestContext = {
  request: Request;
  report: ErrorReporter;
  background: BackgroundTasks;
  /** Keeps a serverless host alive until `work` and all background tasks are done. */
  waitUntil: (work: Promise<void>) => void;
};

/**
 * What a route returns. An error is sent as an HTTP error without calling `onError`, so a route returns the client's
 * mistakes and throws the server's failures.
 */
export type RouteResult = Response | AIStreamError;

/** Reads the stored conversation. Resolves with the model's input, and with the model to call. */
export type ModelCall = <T>(model: Model<T>) => Promise<{ input: unknown; model: Model<T> }>;

/**
 * Stores the changes of a request for an answer in a stored chat. If the model should be called, it resolves with a
 * recorder that saves the answer. If another request has already asked for this answer, it resolves with `replay`, a
 * stand-in model that streams the stored answer. `receipt` is sent to the client in the start frame.
 */
export type StartHistoryTurn = (run: {
  /** The id to resume the answer with, if it is resumable. */
  streamId: string | undefined;
  /** Stops the answer, for when its chat is deleted or another request takes it over. */
  stop: () => void;
}) => Promise<{ receipt: SaveAck } & ({ recorder: Recorder; prepareCall: ModelCall } | { replay: Model<unknown> })>;

/** A validated request for an answer. `startHistoryTurn` is set if it belongs to a chat in the server's history. */
export type AnswerJob<T> = RequestContext & {
  options: ServerOptions<T>;
  input: T;
  startHistoryTurn?: StartHistoryTurn;
};

/** The progress of an answer that has been started. */
export type AnswerRun = {
  /** Resolves when the response can start, or with the error if the answer fails before then. */
  opened: Promise<AIStreamError | void>;
  /** Resolves when the whole answer is written, and the hooks have finished or timed out. Never rejects. */
  finished: Promise<void>;
};
