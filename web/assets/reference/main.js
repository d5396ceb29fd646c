// @ts-check
/** Renders /openapi.json as a reference. */
/** @import { Schema } from './schemas.js' */
/** @import { Example } from './trial.js' */
import { urlOf } from '../common/api.js';
import { byId, fill, html, table } from '../common/dom.js';
import { fieldsOf, nameIn, prose, typeOf } from './schemas.js';
import { addSearch, openTarget } from './search.js';
import { trialOf } from './trial.js';

/** @typedef {Record<string, { schema: Schema, examples?: Record<string, Example> }>} Content */
/** @typedef {{ $ref?: string, description?: string, content?: Content, headers?: Record<string, Schema> }} Body */

/**
 * @typedef {object} Operation
 * @property {string} operationId
 * @property {string} summary
 * @property {string} description
 * @property {string[]} tags
 * @property {{ name: string, in: string, description: string, schema: Schema, example?: string }[]} [parameters]
 * @property {Body} [requestBody]
 * @property {Record<string, Body>} responses
 */

/**
 * @typedef {object} Api
 * @property {{ title: string, version: string, description: string }} info
 * @property {{ name: string, description: string }[]} tags
 * @property {Record<string, Record<string, Operation>>} paths
 * @property {{ schemas: Record<string, Schema>, responses: Record<string, Body>, securitySchemes: Record<string, Schema> }} components
 */

/** @typedef {Operation & { path: string, verb: string }} Route */

/** @param {Body} body */
function schemaNameOf({ content = {} }) {
  const reference = Object.values(content)[0]?.schema.$ref;
  return reference && nameIn(reference);
}

/**
 * @param {string} title
 * @param {Body} body
 * @param {Api} api
 */
function bodyView(title, body, api) {
  const name = schemaNameOf(body);
  const formats = Object.keys(body.content ?? {}).join(', ');
  return [
    html('h4', {}, title, ' ', html('small', {}, formats)),
    ...prose(body.description),
    ...(name ? fieldsOf(api.components.schemas[name]) : []),
    ...Object.entries(body.headers ?? {}).flatMap(([header, { description }]) =>
      prose(`Header \`${header}\`. ${description}`),
    ),
  ];
}

/**
 * @param {Route} route
 * @param {Api} api
 */
function routeView(
  { path, verb, operationId, summary, description, parameters, requestBody, responses },
  api,
) {
  const examples = Object.values(requestBody?.content ?? {}).flatMap(({ examples = {} }) =>
    Object.values(examples),
  );
  const query = parameters?.map(({ name, in: where, schema, description: meaning }) => [
    html('code', {}, name),
    where,
    typeOf(schema),
    meaning,
  ]);
  const target = path.replace(
    /{(\w+)}/g,
    (_, key) => parameters?.find(({ name }) => name === key)?.example ?? '',
  );
  const failures = Object.keys(responses).filter((code) => responses[code].$ref);
  const details = html(
    'div',
    { class: 'stack' },
    requestBody && bodyView('Request', requestBody, api),
    query && table(['Parameter', 'In', 'Type', 'Meaning'], query, 'fields'),
    Object.entries(responses).flatMap(([code, body]) =>
      body.$ref ? [] : bodyView(`Reply ${code}`, body, api),
    ),
    failures.length > 0 &&
      html('p', {}, html('a', { href: '#errors' }, 'Errors'), `: ${failures.join(', ')}.`),
  );
  return html(
    'details',
    { id: operationId, class: 'entry route' },
    html(
      'summary',
      {},
      html(
        'h3',
        {},
        html('span', { class: 'title' }, summary),
        ' ',
        html('code', {}, html('b', {}, verb.toUpperCase()), ` ${path}`),
      ),
      prose(description),
    ),
    html('div', { class: 'body' }, details, trialOf(summary, verb.toUpperCase(), target, examples)),
  );
}

/**
 * @param {Route[]} routes
 * @param {Api} api
 */
function errorsView(routes, { components }) {
  /** @type {Record<string, Body>} */
  const responses = Object.assign(
    {},
    ...routes.filter(({ verb }) => verb === 'post').map((route) => route.responses),
  );
  const rows = Object.entries(responses).flatMap(([code, { $ref }]) =>
    $ref ? [[code, components.responses[nameIn($ref)].description]] : [],
  );
  return html(
    'div',
    { class: 'entry card stack' },
    html('p', {}, 'The body of every failure is an ', html('a', { href: '#Error' }, 'Error'), '.'),
    table(['HTTP', 'Meaning'], rows),
  );
}

/** @param {Api} api */
function render(api) {
  const { info, tags, paths, components } = api;
  const routes = Object.entries(paths).flatMap(([path, verbs]) =>
    Object.entries(verbs).map(([verb, operation]) => ({ ...operation, path, verb })),
  );
  // The fields of requests and replies are listed with their routes.
  const inline = new Set(
    routes.flatMap(({ requestBody = {}, responses }) => [requestBody, responses[200]].map(schemaNameOf)),
  );
  const linked = JSON.stringify(components.schemas);
  const messages = Object.keys(components.schemas)
    .filter((name) => !inline.has(name) || linked.includes(`/${name}"`))
    .sort()
    .map((name) =>
      html(
        'details',
        { id: name, class: 'entry message' },
        html('summary', {}, html('h3', { class: 'title' }, name)),
        html('div', { class: 'body stack' }, fieldsOf(components.schemas[name])),
      ),
    );
  const overview = html(
    'div',
    { class: 'entry card stack' },
    prose(info.description),
    Object.values(components.securitySchemes).flatMap(({ description }) => prose(description)),
    html(
      'p',
      {},
      'This page shows ',
      html('a', { href: 'openapi.json' }, 'openapi.json'),
      ` of version ${info.version}.`,
    ),
  );

  /** @type {{ title: string, content: Node[], members?: Route[] }[]} */
  const sections = [
    { title: 'Overview', content: [overview] },
    ...tags.map(({ name, description }) => {
      const members = routes.filter((route) => route.tags.includes(name));
      return {
        title: name,
        members,
        content: [
          ...prose(description),
          html(
            'div',
            { class: 'routes' },
            members.map((route) => routeView(route, api)),
          ),
        ],
      };
    }),
    { title: 'Errors', content: [errorsView(routes, api)] },
    { title: 'Messages', content: [html('div', { class: 'messages' }, messages)] },
  ];
  fill(
    byId('reference'),
    sections.map(({ title, content }) =>
      html('section', { id: title.toLowerCase(), class: 'stack' }, html('h2', {}, title), content),
    ),
  );
  fill(
    byId('contents'),
    sections.flatMap(({ title, members = [] }) => [
      html('a', { href: `#${title.toLowerCase()}`, class: 'section' }, title),
      ...members.map(({ operationId, summary }) => html('a', { href: `#${operationId}` }, summary)),
    ]),
  );
  addSearch();
  openTarget();
}

fetch(urlOf('/openapi.json'))
  .then((response) => response.json())
  .then(render, () =>
    fill(
      byId('reference'),
      html('p', { class: 'problem', role: 'alert' }, 'openapi.json could not be loaded.'),
    ),
  );
