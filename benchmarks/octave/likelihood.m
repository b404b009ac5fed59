function [seconds, answer] = likelihood(M_, options_, oo_, job, point)
% Time what Dynare's optimisers and samplers call. Declared without priors, it is minus the log likelihood.
global dataset_ dataset_info estim_params_ bayestopt_
[~, order] = ismember(bayestopt_.name, strrep(job.names, 'stderr_', ''));
values = point(order)';
bounds = struct('lb', -Inf(size(values)), 'ub', Inf(size(values)));
if job.rested
    [M_, oo_] = at_rest(M_, options_, oo_, job, point);
end
start = tic;
[value, info] = dsge_likelihood(values, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
seconds = toc(start);
assert(~info(1), 'no likelihood');
answer = -value;
end
