import os
P = dict(K=10, Kq=1.5, Kmax=300, rate=0.2, ratemax=0.02, srate=0.05, wrate=0.3, nrate=0.5, steps=3, pct=0.25, pct2=0.5, Rmax=1.5, R0=1.0, grow=1.5, shrink=0.3,
 dev=2.5, fails=6, fails0=10, init=2, w0=0., n0=-12., s0=0., wmax=10., nmin=-30., nmax=0., wmin=-5., t1=2, t2=0.2, t3=0, t4=0, cand=96, rounds=2, flat=1e-10, smin=-3, smax=3, centre=0,
 gp=0, absol=0, giveup=0, margin=0.5, gdev=1., gK=120, succ=0., trend=0, tK=300, nbc=0, ginit=0, Rmin=1e-3, back=0., mix=0., gfail=0, x1=0, thin=0.02, grate=1, gq=0, gs=0.2, tabu=0.05, done=0, xid=0, xif=0, same=0.02, hide=1, nb=0, dev0=1, shd=1, xi=0, xin=1, xiq=0.25, alt=0, slow=0, b0=-30, brate=0, bmin=-40, bmax=5, x2=0, x3=0, x4=0)
BASE = dict(P)
P.update(w0=2,wmin=-1,t3=0.02,xi=0.2,xid=2,shrink=0.45,giveup=0.03,c1=1,c2=0.1,K0=0,first=3,prs=0.3,sure=1e9,xie=0,pct=0.15,pct2=0.6,deve=1,len=0.6,init0=1,ginit=1,ginitd=0,plat=0.15,pause=0.01,share=0.8,share2=0.,pause2=1e-4,nK=150,same=0.05,tabu=0.15)
BASE=dict(P)
P.update(K=8,rate=.14,ratemax=.015,steps=2,sure=1.5,nmax=-10,init=2,init0=2,pct2=.8,pct=.1,xi=.15,shrink=.52,shd=1.15,t1=4,t2=.4,t3=.03,w0=3,nrate=1,fails=6,dev0=1.3,srate=.07)
BASE=dict(P)
P.update(cpause=1e-3,cshare=.8,nlev=.2,nreach=1,nK=200,nsafe=1,nn0=-6,nnmin=-20)
BASE=dict(P)
P.update(cpause=1e-2,cshare=.9,nlev=.4,lam=0,ginit=3,giveup=.2)
BASE=dict(P)
P.update(inf=1,Rr=.4,lam=1)
BASE=dict(P)
P.update(gq=.3,ginit=4,scr=0,tw=1,tgap=.01)
BASE=dict(P)
P.update(trend=1,tw=1000,tback=1.5,tfirst=1,tfirst0=8)
BASE=dict(P)
