import { errorStack, errorSummary } from './error-text.js';
import { errorFieldsText, valueText } from './value-text.js';

/** What a handler has thrown, or a request has rejected with. */
export interface ThrownDetails {
  readonly errorText: string;
  /** The error's own fields, its causes and its inner errors. It is empty if there are none. */
  readonly fieldsText: string;
  readonly stackText: string | undefined;
}

export function thrownDetails(error: unknown): ThrownDetails {
  const summary = errorSummary(error);
  return {
    errorText: summary ?? valueText(error),
    fieldsText: summary === undefined ? '' : errorFieldsText(error as object),
    stackText: errorStack(error),
  };
}

/** The same on one line, and without the stack. */
export function thrownText(error: unknown): string {
  const summary = errorSummary(error);
  const text = summary === undefined ? valueText(error) : `${summary} ${errorFieldsText(error as object)}`;
  return text.replace(/\n */g, ' ').trimEnd();
}
