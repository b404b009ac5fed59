function [dr, M_, seconds] = rule_at(M_, options_, oo_, job, point)
% The decision rule at POINT, and the time that it takes once the steady state is known.
[M_, oo_] = at_rest(M_, options_, oo_, job, point);
start = tic;
if options_.block
    [dr, info] = dr_block(oo_.dr, 0, M_, options_, oo_);
else
    [dr, info] = stochastic_solvers(oo_.dr, 0, M_, options_, oo_);
end
seconds = toc(start);
assert(~info(1), 'no decision rule');
end
