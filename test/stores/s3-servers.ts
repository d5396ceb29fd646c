/** Garage and SeaweedFS's S3 gateway on loopback, each with keys of its own. Neither reports to anyone. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { SEAWEEDFS } from '../peers/systems';
import { BUCKET, freePorts, runS3 } from '../support/minio';

const GARAGE = path.join(__dirname, '../../.cache/garage/bin/garage');
const HOST = '127.0.0.1';

export async function startGarage() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lrcd-garage-'));
  const [port, rpcPort] = await freePorts(2);
  const keys = { accessKeyId: `GK${'1'.repeat(24)}`, secretAccessKey: '2'.repeat(64) };
  const settings = `
    metadata_dir = "meta"
    data_dir = "data"
    db_engine = "sqlite"
    replication_factor = 1
    rpc_bind_addr = "${HOST}:${rpcPort}"
    rpc_public_addr = "${HOST}:${rpcPort}"
    rpc_secret = "${'3'.repeat(64)}"
    [s3_api]
    s3_region = "us-east-1"
    api_bind_addr = "${HOST}:${port}"`;
  fs.writeFileSync(path.join(folder, 'garage.toml'), settings);
  const env = { GARAGE_CONFIG_FILE: 'garage.toml' };
  const garage = async (line) =>
    (await promisify(execFile)(GARAGE, line.split(' '), { cwd: folder, env })).stdout;
  const isReady = () => garage('status');
  const server = await runS3({ program: GARAGE, words: ['server'], env, folder, port, keys, isReady });
  try {
    await garage(`layout assign -z here -c 1G ${(await garage('node id -q')).slice(0, 16)}`);
    await garage('layout apply --version 1');
    await garage(`key import --yes ${keys.accessKeyId} ${keys.secretAccessKey}`);
    await garage(`bucket create ${BUCKET}`);
    await garage(`bucket allow --read --write ${BUCKET} --key ${keys.accessKeyId}`);
  } catch (error) {
    await server.stop();
    throw error;
  }
  return server;
}

export async function startSeaweedS3() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lrcd-weed-'));
  const names = ['s3', 'filer', 'master', 'volume'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const ports = await freePorts(names.length);
  const keys = { accessKeyId: 'weed-test-key', secretAccessKey: 'weed-test-secret' };
  return runS3({
    program: SEAWEEDFS,
    words: [
      ...[
        'server',
        '-s3',
        `-ip=${HOST}`,
        `-ip.bind=${HOST}`,
        '-master.telemetry=false',
        '-master.peers=none',
      ],
      ...['-s3.port.iceberg=0', '-s3.localSocket=s3.sock', '-filer.localSocket=filer.sock', `-dir=${folder}`],
      ...['-master.volumeSizeLimitMB=1000', '-volume.max=30', '-volume.minFreeSpace=0'],
      ...names.map((name, i) => `-${name}=${ports[i]}`),
    ],
    env: { AWS_ACCESS_KEY_ID: keys.accessKeyId, AWS_SECRET_ACCESS_KEY: keys.secretAccessKey },
    folder,
    port: ports[0],
    keys,
    async isReady(client) {
      await client.headBucket({ Bucket: BUCKET }).catch(() => client.createBucket({ Bucket: BUCKET }));
      await client.putObject({ Bucket: BUCKET, Key: 'ready', Body: Buffer.alloc(5000) });
      return client.deleteObject({ Bucket: BUCKET, Key: 'ready' });
    },
  });
}
