var lvl obs; varexo u v;
model;
lvl = lvl(-1)+0.004+u;
obs = lvl+v;
end;
steady;
