/** Plain, dual-stack, FIPS and VPC endpoints, and the older form with a dash. */
const AWS_HOST =
  /(?:^|\.)s3(?:-fips)?(?:\.dualstack)?[.-]([a-z]{2}(?:-[a-z]+)+-\d+)(?:\.vpce)?\.amazonaws\.com(?:\.cn)?\.?$/;

/** The minio client asks for a bucket's region as us-east-1, which any other region's endpoint refuses. */
export function regionInHost(hostname: string): string | undefined {
  return AWS_HOST.exec(hostname)?.[1];
}
