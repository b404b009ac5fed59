function [seconds, answer] = pruned_moments(M_, options_, oo_, job, point)
% Time the theoretical moments, given the decision rule. The answer holds means and standard deviations.
[dr, M_] = rule_at(M_, options_, oo_, job, point);
start = tic;
oo_ = disp_th_moments_pruned_state_space(dr, M_, options_, chosen(M_, job), oo_);
seconds = toc(start);
answer = [oo_.mean - dr.ys(chosen(M_, job)), sqrt(diag(oo_.var))];
end
