import type Sharp from 'sharp';

export const IMAGE_SECONDS = 10;
export const IMAGE_OPTIONS = { limitInputPixels: 100_000_000, failOn: 'truncated' } as const;

export async function imageLibrary(): Promise<typeof Sharp> {
  const { default: sharp } = await import('sharp');
  sharp.cache(false);
  // Whatever the bytes turn out to be, no other decoder sees them.
  sharp.block({ operation: ['VipsForeignLoad'] });
  sharp.unblock({ operation: ['Jpeg', 'Png', 'Tiff'].map((format) => `VipsForeignLoad${format}Buffer`) });
  return sharp;
}
