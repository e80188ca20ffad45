const JOBS = {
  describe: () => ({ pid: process.pid, settings: Object.keys(process.env) }),
  hang: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000),
  crash: () => process.kill(process.pid, 'SIGKILL'),
  exhaust: () => Array.from({ length: 1000 }, () => new Array(1e6).fill(0.5)).length,
  fail: () => JSON.parse('Ann Example'),
};

exports.default = (name) => JOBS[name]();
