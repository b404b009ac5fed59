function rows = chosen(M_, job)
% The positions of the variables that are compared.
[~, rows] = ismember(job.variables, M_.endo_names);
end
