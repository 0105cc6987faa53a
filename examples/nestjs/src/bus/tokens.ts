import { Inject } from '@nestjs/common';

/** The token of an emitter on the default channel, for code that was written for `EventEmitter2`. */
export const EMITTER = Symbol('emitter');

/** The token of a channel. Nest shows it when it cannot resolve a dependency. */
export const channelToken = (id: string): string => `channel ${id} of BusModule.forRoot`;

/** Injects a channel that was listed in `BusModule.forRoot`. */
export const InjectChannel = (id: string): ParameterDecorator => Inject(channelToken(id));
