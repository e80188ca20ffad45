import { Cookies } from './cookies';

it('binds its cookies to the host and to TLS when the public URL is https', () => {
  const cookies = new Cookies({ publicUrl: 'https://letters.example' } as never, undefined);
  const header = jest.fn();
  cookies.set({ header } as never, 'session', 'secret');
  expect(header.mock.calls[0][1]).toBe('__Host-gpdocs-session=1.secret; Path=/; HttpOnly; Secure; SameSite=Lax');
  expect(cookies.get({ headers: { cookie: 'gpdocs-session=1.planted' } } as never, 'session')).toBeUndefined();
});
