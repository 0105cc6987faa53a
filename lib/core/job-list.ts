import type { Job } from './job.js';

/** Jobs in the order added. They carry the links themselves: a `Set` would add a tenth to the cost of each. */
export class JobList {
  size = 0;
  #newest: Job | undefined;

  add(job: Job): void {
    job.older = this.#newest;
    if (job.older) job.older.newer = job;
    this.#newest = job;
    this.size++;
  }

  delete(job: Job): void {
    const { older, newer } = job;
    if (older) older.newer = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    job.older = job.newer = undefined;
    this.size--;
  }

  /** A copy, oldest first. */
  toArray(): Job[] {
    const jobs: Job[] = [];
    for (let job = this.#newest; job; job = job.older) jobs.push(job);
    return jobs.reverse();
  }
}
