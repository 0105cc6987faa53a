import { join } from 'node:path';
import { root } from '../programs.js';
import { testHooks } from './suite.js';

testHooks(19, () => join(root, 'test/fixtures/react-hooks'));
