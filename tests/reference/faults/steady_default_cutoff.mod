var cut lev rk F G Gam spr; varexo u;
parameters sig mon rf lev0; sig=0.27; mon=0.13; rf=1.01; lev0=2.1;
model;
F = normcdf((log(cut)+sig^2/2)/sig);
G = normcdf((log(cut)-sig^2/2)/sig);
Gam = cut*(1-F)+G;
spr*(Gam-mon*G) = 1-1/lev;
[name='contract']
(1-Gam)*spr + (1-F)/(1-F-mon*normpdf((log(cut)+sig^2/2)/sig)/sig)*(spr*(Gam-mon*G)-1) = 0;
rk = spr*rf;
log(lev/lev0) = 0.9*log(lev(-1)/lev0)+u;
end;
steady;
