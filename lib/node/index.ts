export { reclaimUnderLoad, type Reclaiming, type ReclaimOptions } from './reclaim.js';
