const js = require('@eslint/js');
const globals = require('globals');
const ts = require('typescript-eslint');

/** The folders of src/, lowest first. A file may import its own layer and lower ones. */
const LAYERS = [
  ['algebra'],
  ['code'],
  ['families'],
  ['kernel'],
  ['stripe'],
  ['advice'],
  ['stores'],
  ['formats'],
  ['sites'],
  ['objects'],
  ['service'],
  ['grpc', 'rest'],
  ['server'],
  ['cli'],
];
const FIRST_NETWORK_LAYER = LAYERS.findIndex((layer) => layer.includes('service'));
const NETWORK_AND_METRICS =
  '^(node:(net|tls|https?|http2|dgram)$|@grpc/|@opentelemetry/|express$|prom-client$|pino$)';

const layering = LAYERS.flatMap((layer, height) =>
  layer.map((folder) => {
    const forbidden = LAYERS.slice(height)
      .flat()
      .filter((other) => other !== folder);
    const patterns = [{ regex: '^(\\.\\./)+index$', message: 'Import the module, not the package entry.' }];
    if (forbidden.length > 0) {
      patterns.push({
        regex: `^(\\.\\./)+(${forbidden.join('|')})(/|$)`,
        message: `src/${folder} may import only lower layers; see docs/architecture.md.`,
      });
    }
    if (height > LAYERS.findIndex(([name]) => name === 'objects')) {
      patterns.push({
        regex: `^(\\.\\./)+((stores|formats|sites)/|objects/)`,
        message: 'Stored shards are reached only through objects/index.',
      });
    }
    // A store is the client of some other system.
    if (height < FIRST_NETWORK_LAYER && folder !== 'stores') {
      patterns.push({
        regex: NETWORK_AND_METRICS,
        message: 'The library touches no network and no metrics.',
      });
    }
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

module.exports = ts.config(
  {
    ignores: ['dist', 'build', '.cache', 'src/gen', 'examples/**/{gen,.venv,target,dist}', '**/node_modules'],
  },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      curly: ['error', 'multi-line'],
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.js'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: ['web/**/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  layering,
);
