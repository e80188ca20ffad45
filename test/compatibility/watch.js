// Preloaded into the command. It notes each route that is served and each variable that is read, in WATCH_FILE.
const { subscribe } = require('node:diagnostics_channel');
const { appendFileSync } = require('node:fs');

const file = process.env.WATCH_FILE;
const noted = new Set();

function note(line) {
  if (!noted.has(line)) appendFileSync(file, `${line}\n`);
  noted.add(line);
}

subscribe('fastify.initialization', ({ fastify }) => {
  fastify.addHook('onRoute', ({ method, url }) => [method].flat().forEach((verb) => note(`route ${verb} ${url}`)));
});

process.env = new Proxy(process.env, {
  get(variables, name) {
    if (/^(GPDOCS_|DATABASE_URL|PORT|HOST|NODE_ENV)/.test(String(name))) note(`setting ${name}`);
    return variables[name];
  },
});
