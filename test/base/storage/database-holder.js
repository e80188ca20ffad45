// Opens the embedded PostgreSQL as a gpdocs command would, and closes it when told to.
const [library, dataDir, uid, node] = process.argv.slice(2);
const { openLocalDatabase } = require(library);
// So that a test decides, by PATH alone, what this machine has.
require(`${library}/binaries`).USUAL_PLACES.length = 0;

if (uid) {
  process.execPath = node;
  process.setgroups([]);
  process.setgid(Number(uid));
  process.setuid(Number(uid));
}

process.on('SIGINT', () => process.send({ interrupted: true }));
openLocalDatabase(dataDir).then(
  (database) => {
    process.once('message', () => database.close().then(() => process.disconnect()));
    process.send({ url: database.url, programs: database.programs });
  },
  (error) => process.send({ error: error.message }, () => process.disconnect()),
);
