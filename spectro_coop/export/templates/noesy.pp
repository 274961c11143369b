{% extends "base.pp" %}
{% set do = " do:f2" if decouple else "" %}
{% block description %}
;2D {{ title }}, phase sensitive
{% if hard_pair %}
;reference: two hard pulses around t1, all else as with the shaped pair
{% else %}
;with a pair of shaped pulses, S1 and S2, around t1
{% endif %}
{% if zqf %}
;with a zero-quantum filter
{% endif %}
{% endblock %}
{% block relations %}
"in0=inf1"

"TAU=d8-{% if zqf %}p{{ chirp.pulse }}-{% endif %}p{{ spoil }}-d16-{{ fixed_delays_us }}u"

{% endblock %}
{% block sequence %}
2 d11{{ do }}
  d1 pl1:f1
{% if decouple %}
  10u cpd2:f2
{% endif %}

{% if hard_pair %}
  p1 ph1
  d0
  p1 ph2
{% else %}
  (p{{ s1.pulse }}:sp{{ s1.shape }} ph1):f1
  d0
  (p{{ s2.pulse }}:sp{{ s2.shape }} ph2):f1
{% endif %}

  10u{{ do }}
  50u UNBLKGRAD
{% if zqf %}
  10u gron0
  (p{{ chirp.pulse }}:sp{{ chirp.shape }} ph4):f1
  20u groff
{% endif %}
  p{{ spoil }}:gp1
  d16 pl1:f1
  4u BLKGRAD
  TAU

{% if shaped_read %}
  (p{{ read.pulse }}:sp{{ read.shape }} ph3):f1
{% else %}
  p1 ph3
{% endif %}
  go=2 ph31{{ " cpd2:f2" if decouple else "" }}
  d11{{ do }} mc #0 to 2 {{ "F1PH(ip1, id0)" if old_topspin else "F1PH(calph(ph1, +90), caldel(d0, +in0))" }}
{% endblock %}
{% block phases %}
ph1=0 2
ph2={{ ([second_phase] * 8 + [(second_phase + 2) % 4] * 8) | join(" ") }}
ph3=0 0 2 2 1 1 3 3
{% if zqf %}
ph4=0
{% endif %}
ph31=0 2 2 0 1 3 3 1 2 0 0 2 3 1 1 3
{% endblock %}
{% block legend %}
;d0 : gap between the two pulses; starts so that t1 is {{ missing_points }} * in0
;d1 : relaxation delay
;d8 : mixing time, with the filter
;inf1: 1/SW = 2 * DW
;in0: 1/(1 * SW) = 2 * DW
;nd0: 1
;ns: 2 * n
;ds: 16
;td1: number of experiments
;FnMODE: States-TPPI, TPPI or States

;for z-only gradients:
{% if zqf %}
;gpz0: under the chirp; it belongs to the chirp's sweep
{% endif %}
;gpz1: spoil

;use gradient files:
;gpnam1: SMSQ10.100

;Processing

;PHC0(F1): 0
;PHC1(F1): 0
;FCOR(F1): 0.5
;TDoff(F1): {{ -2 * missing_points }}, with backward linear prediction
{% endblock %}
