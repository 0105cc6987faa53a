import { Logger, Module, type DynamicModule, type NestModule } from '@nestjs/common';
import type { OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService } from '@nestjs/core';
import { BroadcastCenter, type CenterOptions, type CreateChannelOptions } from 'broadcast-center';
import { createEmitter } from 'broadcast-center/emitter';
import { subscribeProviders } from './subscribe-providers';
import { channelToken, EMITTER } from './tokens';

/** The options of the center, and its channels. */
export interface BusOptions extends CenterOptions {
  /** The public channels to create, by id. */
  channels?: Record<string, CreateChannelOptions>;
}

/** Provides the center, its channels and an emitter to all modules, and subscribes the providers that have handlers. */
@Module({ imports: [DiscoveryModule] })
export class BusModule implements NestModule, OnModuleInit, OnApplicationShutdown {
  private hasSubscribed = false;

  constructor(
    private readonly center: BroadcastCenter,
    private readonly discovery: DiscoveryService,
  ) {}

  /** Import this once, in the root module. */
  static forRoot({ channels = {}, ...options }: BusOptions = {}): DynamicModule {
    const createCenter = (): BroadcastCenter => {
      const center = new BroadcastCenter(options);
      for (const [id, channelOptions] of Object.entries(channels)) center.createPublicChannel(id, channelOptions);
      return center;
    };
    const providers = [
      { provide: BroadcastCenter, useFactory: createCenter },
      {
        provide: EMITTER,
        inject: [BroadcastCenter],
        useFactory: (center: BroadcastCenter) => createEmitter(center.defaultChannel),
      },
      ...['default', ...Object.keys(channels)].map((id) => ({
        provide: channelToken(id),
        inject: [BroadcastCenter],
        useFactory: (center: BroadcastCenter) => center.getChannel(id),
      })),
    ];
    return { module: BusModule, global: true, providers, exports: providers };
  }

  /** An HTTP application calls this before the `onModuleInit` of any module. */
  configure(): void {
    this.subscribeOnce();
  }

  /** Other applications call only this. Global modules come first, in the order of their imports. */
  onModuleInit(): void {
    this.subscribeOnce();
  }

  /** The providers are destroyed by now, so no job may go on. `closeOnSignals` lets jobs finish before that. */
  onApplicationShutdown(): Promise<void> {
    const { waiting, running } = this.center.inspect().pool;
    const unfinished = waiting + running;
    if (unfinished > 0)
      Logger.warn(`Halting ${unfinished} jobs. Await center.shutdown() to finish them.`, BusModule.name);
    return this.center.haltAndShutdown();
  }

  private subscribeOnce(): void {
    if (!this.hasSubscribed) subscribeProviders(this.center, this.discovery);
    this.hasSubscribed = true;
  }
}
