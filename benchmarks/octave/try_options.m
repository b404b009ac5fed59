function try_options(work)
% Time WORK under each choice of options in job.mat, and save labels, answers, medians and errors in trials.mat.
% [seconds, answer] = work(M_, options_, oo_, job, point) does the work once, and times the part that counts.
global M_ options_ oo_
warning('off', 'all');
job = load('job.mat');
job.positions = cellfun(@(name) max([0, find(strcmp(name, M_.param_names))]), job.names);
options_.noprint = true;
options_.verbosity = 0;
options_.qz_criterium = 1 + 1e-6;
best = struct('label', '', 'options', options_, 'seconds', Inf, 'answer', []);
trials = cell(0, 4);
for stage = unique(job.stages)
    base = best;
    for choice = find(job.stages == stage)
        label = [base.label '|' job.labels{choice}];
        options = changed(base.options, job.changes{choice});
        try
            [seconds, answer] = measure(@(i) work(M_, options, oo_, job, job.points(i, :)), job, best.seconds);
        catch failure
            trials(end+1, :) = {label, [], NaN, failure.message};
            continue
        end
        trials(end+1, :) = {label, answer, seconds, ''};
        if isempty(best.answer)
            best.answer = answer;
        end
        if seconds < best.seconds && norm(answer - best.answer, Inf) <= 1e-7*norm(best.answer, Inf)
            best = struct('label', label, 'options', options, 'seconds', seconds, 'answer', best.answer);
        end
    end
end
save('-v7', 'trials.mat', 'trials');
end

function options_ = changed(options_, statements)
if ~isempty(statements)
    eval(statements);
end
end

function [seconds, answer] = measure(call, job, to_beat)
[times, answer] = call(1);
for i = 2:job.warm_ups
    call(i);
end
if job.warm_ups
    times = [];
end
while numel(times) < job.fewest || (sum(times) < job.seconds && numel(times) < job.most)
    times(end+1) = call(job.warm_ups + numel(times) + 1);
    if numel(times) >= 2 && min(times) > 1.5*to_beat
        break
    end
end
seconds = median(times);
end
