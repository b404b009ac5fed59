function [seconds, answer] = occbin_path(M_, options_, oo_, job, point)
% Time the piecewise-linear path, with its first-order rule and the file's closed-form steady state.
M_.params(job.positions) = point;
options_.occbin.simul.waitbar = false;
start = tic;
[~, out] = occbin.solver(M_, oo_, options_);
seconds = toc(start);
assert(~out.error_flag, 'no path');
path = out.piecewise' - out.ys;
answer = path(chosen(M_, job), 1:job.horizon);
end
