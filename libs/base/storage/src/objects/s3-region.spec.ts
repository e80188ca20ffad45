import { Settings } from '@gpdocs/platform';
import { connectS3 } from './s3-client';
import { regionInHost } from './s3-region';

it.each([
  ['s3.eu-west-2.amazonaws.com', 'eu-west-2'],
  ['s3-eu-west-1.amazonaws.com', 'eu-west-1'],
  ['s3.dualstack.eu-west-2.amazonaws.com', 'eu-west-2'],
  ['s3-fips.us-gov-west-1.amazonaws.com', 'us-gov-west-1'],
  ['bucket.vpce-0a1b-2c3d.s3.eu-west-2.vpce.amazonaws.com', 'eu-west-2'],
  ['s3.cn-northwest-1.amazonaws.com.cn', 'cn-northwest-1'],
  ['s3.amazonaws.com', undefined],
  ['s3-external-1.amazonaws.com', undefined],
  ['s3.eu-west-2.amazonaws.com.example.org', undefined],
  ['s3.eu-west-2.example.org', undefined],
])('finds in %s the region %s', (host, region) => {
  expect(regionInHost(host)).toBe(region);
});

// Making a client opens no connection.
it.each([
  ['', 'eu-west-2'],
  ['eu-west-1', 'eu-west-1'],
])('gives the client, when GPDOCS_S3_REGION is %j, the region %s', async (setting, region) => {
  const settings = Settings.load({
    GPDOCS_S3_URL: 'https://s3.eu-west-2.amazonaws.com',
    GPDOCS_S3_BUCKET: 'letters',
    GPDOCS_S3_ACCESS_KEY: 'key',
    GPDOCS_S3_SECRET_KEY: 'secret',
    GPDOCS_S3_REGION: setting,
  });
  expect((await connectS3(settings)()).client.region).toBe(region);
});
