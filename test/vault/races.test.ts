import { describeRaces } from './races';

describeRaces({ code: 'rs:3+2', count: 5, away: 2 }, 5);
