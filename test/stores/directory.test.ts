import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { DirectoryStore } from '../../dist/stores/directory';
import { storeSuite } from './suite';

const root = fs.realpathSync(fs.mkdtempSync(`${tmpdir()}/lrcd-directory-`));
afterAll(() => fs.rmSync(root, { recursive: true }));

storeSuite(() => new DirectoryStore('disks', root), { foldsCase: fs.existsSync(root.toUpperCase()) });
