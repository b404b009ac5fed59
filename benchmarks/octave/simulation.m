function [seconds, answer] = simulation(M_, options_, oo_, job, point)
% Time a pruned path under job.innovations, given the decision rule.
[dr, M_] = rule_at(M_, options_, oo_, job, point);
start = tic;
path = simult_(M_, options_, dr.ys, dr, job.innovations*chol(M_.Sigma_e), options_.order);
seconds = toc(start);
answer = path(chosen(M_, job), 2:end) - dr.ys(chosen(M_, job));
end
