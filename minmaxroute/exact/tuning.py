import os, collections
class T:
    beams=(6,); heur_levels=2; smooth=0.8; smooth_step=0.3; abs_tol=1e-7; trim=8; faint=1e-4; above=0.0; columns=40; clip=1
    alpha=0.0; ng=6; ng_max=16; penalty=0.5; src=25; tail=0.06; max_work=60e6; effort=150e6; cand=16; cand2=0; fix_at=0.7; tol=0.2; sets=1; rounds2=8; retry=0.75; log=0; max_src=100; tail_n=2; ng_step=2; tail_d=2; smooth2=0.5; columns2=100; within=0; forget=1.05; quick=20; tol1=0.1; qtail=0.02; fix_max=0.3; spare_rows=1.5; beam2=1; e0=10e6; e1=0.4; ladder_wait=0.5; step=0.006; spare=0.8; etail=0.05; reliable=2; trials=6; esets=4; cyc=0.5; gaincap=100; setpow=1
    count=collections.Counter()
for kv in os.environ.get("T","").split():
    k,v=kv.split("="); setattr(T,k,eval(v))
