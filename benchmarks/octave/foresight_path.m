function [seconds, answer] = foresight_path(M_, options_, oo_, job, point)
% Time the perfect-foresight path from a flat first guess, once the steady state is known.
[M_, oo_] = at_rest(M_, options_, oo_, job, point);
oo_.endo_simul = repmat(oo_.steady_state, 1, columns(oo_.endo_simul));
start = tic;
oo_ = perfect_foresight_solver_core(M_, options_, oo_);
seconds = toc(start);
assert(oo_.deterministic_simulation.status == 1, 'no path');
path = oo_.endo_simul - oo_.steady_state;
answer = path(chosen(M_, job), 1 + (1:job.horizon));
end
