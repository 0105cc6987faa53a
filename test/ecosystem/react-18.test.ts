import { afterAll, beforeAll } from 'vitest';
import { install, pack } from '../packing.js';
import { testHooks } from '../react/suite.js';

let packed;
let project;
beforeAll(async () => {
  packed = await pack();
  project = packed.project('react-hooks');
  await install(project, packed.tarball, 'react@18', 'react-dom@18', 'jsdom@26');
});
afterAll(() => packed?.remove());

testHooks(18, () => project);
