function [seconds, answer] = decision_rule(M_, options_, oo_, job, point)
% Time the decision rule alone. The answer is the pruned path under job.innovations, less the steady state.
[dr, M_, seconds] = rule_at(M_, options_, oo_, job, point);
if nargout > 1
    options_.pruning = true;
    path = simult_(M_, options_, dr.ys, dr, job.innovations*chol(M_.Sigma_e), options_.order) - dr.ys;
    answer = path(chosen(M_, job), 2:end);
end
end
