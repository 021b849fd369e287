// Buffers made on one thread and freed on another, the thread pool, and child processes.
const { Worker, isMainThread, parentPort, workerData } = require('worker_threads');
const { execFileSync } = require('child_process');
const { createHash } = require('crypto');
const { promisify } = require('util');
const zlib = require('zlib');

async function produce() {
  for (let round = 0; round < 3000; round++) {
    const text = JSON.stringify(Array.from({ length: round % 200 }, (_, i) => i * workerData));
    const bytes = new Uint8Array(await promisify(zlib.gzip)(text));
    parentPort.postMessage(bytes, [bytes.buffer]);
  }
}

function consume(seed) {
  const hash = createHash('sha256');
  return new Promise((resolve, reject) => {
    new Worker(__filename, { workerData: seed })
      .on('message', (bytes) => hash.update(zlib.gunzipSync(bytes)))
      .on('online', () => hash.update(execFileSync('true')))
      .on('error', reject)
      .on('exit', () => resolve(hash.digest('hex')));
  });
}

if (isMainThread) {
  Promise.all([1, 2, 3, 4].map(consume)).then((digests) => console.log(digests.join('\n')));
} else {
  produce();
}
