function [M_, oo_] = at_rest(M_, options_, oo_, job, point)
% Move the parameters to POINT and solve the steady state.
M_.params(job.positions) = point;
[oo_.steady_state, M_.params, info] = evaluate_steady_state(oo_.steady_state, M_, options_, oo_, true);
assert(~info(1), 'no steady state');
oo_.dr.ys = oo_.steady_state;
end
