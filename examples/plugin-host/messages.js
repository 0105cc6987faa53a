// The host's API: all that a plugin can be granted.

export class Analyse {
  constructor(text) {
    this.text = text;
  }
}

export class Finding {
  constructor(summary) {
    this.summary = summary;
  }
}

export class DeleteDocument {}

/** The names that manifests, and the connection to a worker, know them by. */
export const types = { analyse: Analyse, finding: Finding, 'delete-document': DeleteDocument, ready: 'ready' };
