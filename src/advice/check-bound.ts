/** CheckBound: how a named or described code stands against every bound on the distance. */
import { asymptoticRates } from '../code/bounds/asymptotic';
import { applyBounds, type Bounds } from '../code/bounds/bounds';
import { cutSetBound, cutSetNote } from '../code/bounds/cut-set';
import type { Profile } from '../code/bounds/profile';
import type { Budget } from '../code/budget';
import { type Certificate, certifyDistance } from '../code/distance/certify';
import type { Distance, LinearCode } from '../code/linear-code';
import { type CheckBoundRequest, CheckBoundResponse, Verdict } from '../gen/lrcd/v1/bounds';
import { checkForm, describedProfile } from './check-bound-request';
import { askedProfile, shortfallOf } from './promises';

interface Judgement {
  readonly verdict: Verdict;
  readonly explanation: string;
}

function judge(
  { tightest: { name, value, why }, floor }: Bounds,
  d: number | undefined,
  subject: string,
): Judgement {
  const bound = `the ${name} bound of ${value}`;
  const impossible = (reason: string): Judgement => ({
    verdict: Verdict.VERDICT_IMPOSSIBLE,
    explanation: `No such code exists: ${reason}`,
  });
  if (value === 0) return impossible(`the ${name} bound leaves no distance. ${why}`);
  if (value < floor) {
    return impossible(`its groups would give it distance ${floor} or more, which is above ${bound}.`);
  }
  if (d === undefined) {
    return { verdict: Verdict.VERDICT_UNSPECIFIED, explanation: `The distance is at most ${bound}.` };
  }
  if (d > value) return impossible(`d=${d} is above ${bound}. ${why}`);
  if (d === value) return { verdict: Verdict.VERDICT_OPTIMAL, explanation: `${subject} meets ${bound}.` };
  return { verdict: Verdict.VERDICT_BELOW_BOUND, explanation: `${subject} is ${value - d} below ${bound}.` };
}

/** What a reader of the verdict on a named code should also know. */
function caveats(
  { lower, upper }: Distance,
  limit: number,
  { availability }: Profile,
  certificate: Certificate | undefined,
): string[] {
  const notes: string[] = [];
  if (lower < upper) {
    const outlook = upper === limit ? 'may still meet the bound' : 'is below the bound in any case';
    notes.push(
      `The verdict is about the proven distance: the true one is from ${lower} to ${upper}, and ${outlook}.`,
    );
  }
  if (lower < limit && availability) {
    notes.push('No bound is known to be tight for codes with several repair sets for each shard.');
  }
  if (certificate && certificate.unrepairable.length > lower) {
    const goal = lower < upper ? 'settled the distance' : `found an unrepairable loss of ${lower} shards`;
    notes.push(
      `The work budget ran out before the search ${goal}. The smallest unrepairable loss found has ${certificate.unrepairable.length} shards.`,
    );
  }
  return notes;
}

function boundsReply(
  profile: Profile,
  request: CheckBoundRequest,
  code: LinearCode | undefined,
  budget: Budget,
): Partial<CheckBoundResponse> {
  const found = applyBounds(profile);
  const limit = found.tightest.value;
  const certificate = code && request.certify ? certifyDistance(code, budget, request.maxWork) : undefined;
  const distance = certificate?.distance ?? code?.distance;
  const d = distance?.lower ?? request.d;
  const { verdict, explanation } = judge(
    found,
    d,
    distance && distance.lower < distance.upper ? `The proven distance ${d}` : `Distance ${d}`,
  );
  const { notes = [], better } = code ? shortfallOf({ ...code, distance: distance! }) : {};
  const { n, k, parts = 1 } = profile;
  const possible = verdict === Verdict.VERDICT_IMPOSSIBLE ? 0 : (d ?? limit);
  return {
    cutSetBound: cutSetBound(n, k, possible),
    maxDistance: limit,
    verdict,
    gap: d === undefined ? undefined : limit - d,
    bounds: found.bounds.map(({ name, value, why, rate, formula }) => ({
      name,
      value: value ?? 0,
      applies: value !== undefined,
      why,
      met: rate === undefined ? value !== undefined && value === d : profile.k / profile.n === rate,
      maxRate: rate,
      formula,
    })),
    tightest: found.tightest.name,
    explanation: [
      explanation,
      ...notes,
      ...(parts > 1 ? cutSetNote(n, k, possible) : []),
      ...(distance ? caveats(distance, limit, profile, certificate) : []),
    ].join(' '),
    better,
    code: code?.name,
    distance,
    mayBeOptimal: distance !== undefined && distance.lower < limit && distance.upper === limit,
    certificate: certificate && {
      complete: certificate.unrepairable.length === d,
      unrepairable: certificate.unrepairable,
      work: certificate.work,
    },
  };
}

/**
 * Pure. With `certify` it may use all of the budget, and it returns what it has proven by then.
 * @param code The code that the request names, if it names one.
 */
export function checkBound(
  request: CheckBoundRequest,
  code: LinearCode | undefined,
  budget: Budget,
): CheckBoundResponse {
  checkForm(request, code !== undefined);
  const profile = code ? askedProfile(code) : describedProfile(request, budget);
  const { relativeDistance } = request;
  const rates =
    relativeDistance === undefined
      ? []
      : asymptoticRates({ ...profile, q: profile.q!, relativeDistance, code }, budget);
  return CheckBoundResponse.fromPartial({
    ...(code || request.n !== undefined
      ? boundsReply(profile, request, code, budget)
      : { explanation: 'Without n and k there are only asymptotic rates.' }),
    asymptoticRates: rates.map(({ name, rate, why }) => ({ name, rate, applies: rate !== undefined, why })),
  });
}
