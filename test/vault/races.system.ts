import { describeRaces } from './races';

describeRaces({ code: 'rs:2+4', count: 6, away: 2 }, 60);
describeRaces({ code: 'lrc:n=9,k=4,r=2', count: 9, away: 4 }, 60);
describeRaces({ code: 'less:5+4', count: 3, away: 1 }, 30);
describeRaces({ code: 'rs:5+3', count: 8, away: 3 }, 60);
