import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import type { Emitter } from 'broadcast-center/emitter';
import { EMITTER } from '../bus/tokens';
import type { Events } from './messages';

/** Sends an event as it would with `@nestjs/event-emitter`. */
@Injectable()
export class CatalogService implements OnModuleInit {
  constructor(@Inject(EMITTER) private readonly events: Emitter<Events>) {}

  onModuleInit(): void {
    this.events.emit('catalog.loaded', ['tea', 'coffee']);
  }
}
