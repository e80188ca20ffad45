import type { Practice } from '@gpdocs/directory';
import { choiceField, field, type Fields } from '../page/fields';
import { endpointChange, endpointValues } from './setup-form';

const ROUTE_PARTS = ['type', 'careSetting', 'queue'] as const;
const SPARE_ROUTES = 2;

/** Each form on a practice's page changes its own fields, and no others. */
const CHANGES = {
  details: (form: Fields) => ({
    name: field(form, 'name') ?? null,
    active: field(form, 'active') !== 'no',
    successor: field(form, 'successor') ?? null,
  }),
  routes: (form: Fields) => ({ routes: routesIn(form) }),
  delivery: (form: Fields) => ({
    forward: field(form, 'delivery') === 'forward' ? endpointChange('forward', form) : null,
    mesh:
      field(form, 'delivery') === 'mesh'
        ? { from: field(form, 'mesh.from') ?? null, to: field(form, 'mesh.to') ?? null }
        : null,
  }),
};

export function practiceChange(form: Fields): object {
  return CHANGES[choiceField(form, 'part', CHANGES) ?? 'details'](form);
}

/** The practice as its forms show it, under whatever has just been typed. Blank routes are closed up. */
export function practiceValues({ name, active, successor, routes, forward, mesh }: Practice, typed: Fields): Fields {
  const rows = field(typed, 'part') === 'routes' ? routesIn(typed) : routes;
  const spare = Array.from({ length: SPARE_ROUTES }, () => ({ type: '', careSetting: '', queue: '' }));
  const cells = [...rows, ...spare].flatMap((row, n) =>
    ROUTE_PARTS.map((part) => [`routes[${n}].${part}`, row[part]] as const),
  );
  return {
    name,
    active: active ? 'yes' : 'no',
    successor,
    delivery: mesh ? 'mesh' : forward ? 'forward' : 'inbox',
    'mesh.from': mesh?.from,
    'mesh.to': mesh?.to,
    ...endpointValues('forward', forward),
    ...typed,
    ...Object.fromEntries(cells),
    routeRows: rows.length + SPARE_ROUTES,
  };
}

function routesIn(form: Fields): Partial<Record<(typeof ROUTE_PARTS)[number], string>>[] {
  const rows = [];
  for (let n = 0; `routes[${n}].queue` in form; n++) {
    const [type, careSetting, queue] = ROUTE_PARTS.map((part) => field(form, `routes[${n}].${part}`));
    if (type ?? careSetting ?? queue) rows.push({ type, careSetting, queue });
  }
  return rows;
}
