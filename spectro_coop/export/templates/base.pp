;{{ name }}
{% block description %}{% endblock %}
{% if decouple %}
;with WALTZ-16 decoupling on f2
{% endif %}
;written by spectro-coop for TopSpin {{ "2.1" if old_topspin else "3 and 4" }}
;set it up with coop_setup.py or from {{ parameters_file }}, after getprosol
;
;M. Braun & S.J. Glaser, New J. Phys. 16, 115002 (2014)
{% if zqf %}
;M.J. Thrippleton & J. Keeler, Angew. Chem. Int. Ed. 42, 3938-3941 (2003)
{% endif %}
;
;$CLASS=HighRes
;$DIM=2D
;$TYPE=
;$SUBTYPE=
;$COMMENT=


#include <Avance.incl>
#include <Grad.incl>
#include <Delay.incl>


{% block relations %}{% endblock %}
{% if shaped_read %}
"acqt0=-p{{ read.pulse }}*cnst{{ read_slope_constant }}"
{% else %}
"acqt0=-p1*2/3.1416"
{% endif %}


1 ze
{% if decouple %}
  d11 pl12:f2
{% endif %}
{% block sequence %}{% endblock %}
exit


{% block phases %}{% endblock %}


;pl1 : f1 channel - power level of the hard pulse
{% if decouple %}
;pl12: f2 channel - power level for decoupling
;cpd2: decoupling according to cpdprg2
;pcpd2: f2 channel - 90 degree pulse of the decoupling
{% endif %}
;p1 : f1 channel - hard 90 degree pulse
{% for slot, purpose in shapes %}
;p{{ slot.pulse }}: f1 channel - length of {{ purpose }}
;sp{{ slot.shape }}: f1 channel - shape and power of {{ purpose }}
{% endfor %}
;p{{ spoil }}: spoil gradient
;d11: delay for disk I/O
;d16: delay for gradient recovery
{% if shaped_read %}
;cnst{{ read_slope_constant }}: share of the read pulse that counts as evolution
{% endif %}
;cnst{{ read_pulse_constant }}: read pulse, for the record: 1 hard, 2 broadband, 3 S1
;cnst{{ delta_constant }}: evolution time inside the pair, for the record [usec]
{% block legend %}{% endblock %}
