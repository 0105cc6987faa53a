import { chromium } from 'playwright-core';
import { findProgram } from '../transports/servers.js';

/** Starts the Chromium that CHROMIUM names, or the one on PATH. */
export const launchChromium = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? findProgram('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
