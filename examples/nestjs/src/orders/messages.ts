export class OrderPlaced {
  constructor(readonly item: string) {}
}

export class OrderBilled {
  constructor(readonly item: string) {}
}

export class SendMail {
  constructor(readonly item: string) {}
}

/** The events of the emitter, each with its payload. */
export interface Events {
  'catalog.loaded': string[];
}
