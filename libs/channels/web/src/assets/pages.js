// Every page works without this. It adds keyboard shortcuts and copying, and guards against a slip of the hand.

const SETTING = 'gpdocs-shortcuts-1';
const panel = document.querySelector('[data-shortcuts]');
const enabled = panel?.querySelector('input');

function moveRow(step) {
  const rows = [...document.querySelectorAll('[data-row]')];
  const place = rows.indexOf(document.activeElement);
  rows[place < 0 ? 0 : place + step]?.focus();
}

/** A key follows a link, but only moves to a button: a decision is soon final, so it takes Enter as well. */
function activate(target) {
  if (target.matches('a')) return target.click();
  if (!target.matches('summary')) return target.focus();
  target.parentElement.open = true;
  target.parentElement.querySelector('input[type=radio], select, textarea').focus();
}

function onKey(event) {
  const typing = event.target.matches('textarea, select, input:not([type=radio], [type=checkbox])');
  if (!enabled.checked || typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (key === 'j' || key === 'k') return moveRow(key === 'j' ? 1 : -1);
  const target = [...document.querySelectorAll('[data-key]')].find(({ dataset }) => dataset.key === key);
  if (!target || event.repeat) return;
  event.preventDefault();
  activate(target);
}

if (panel) {
  panel.hidden = false;
  enabled.checked = localStorage.getItem(SETTING) !== 'off';
  enabled.addEventListener('change', () => localStorage.setItem(SETTING, enabled.checked ? 'on' : 'off'));
  document.addEventListener('keydown', onKey);
}

for (const button of navigator.clipboard ? document.querySelectorAll('[data-copy]') : []) {
  button.hidden = false;
  button.addEventListener('click', async () => {
    await navigator.clipboard.writeText(button.dataset.copy);
    button.firstChild.textContent = 'Copied';
  });
}

// On a phone the queues, or a search's fields, would fill the first screen and hide the letters.
for (const details of document.querySelectorAll('[data-folds]')) {
  const narrow = matchMedia('(max-width: 64rem)');
  const fold = () => (details.open = !narrow.matches);
  narrow.addEventListener('change', fold);
  fold();
}

// The next letter's Accept appears where the last one's was, just in time for the second half of a double click.
document.addEventListener('click', (event) => {
  if (event.detail > 1 && event.target.closest('button')) event.preventDefault();
});

// Back must not bring a letter out of the browser's memory after its reader has signed out.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());

const problem = document.querySelector('.nhsuk-error-summary, .app-alert[role=alert]');
problem?.setAttribute('tabindex', '-1');
problem?.focus();
