"""Every alarm rule, in the order that they run: later ones may look at what earlier ones raised."""

from monitor.alarms import atrial, ectopy, patterns, rate, silence, technical, ventricular
from monitor.alarms.rule import Rule

RULES: tuple[type[Rule], ...] = (
    technical.LeadFault,
    technical.Noise,
    technical.Recovery,
    ventricular.Fibrillation,
    ventricular.Tachycardia,
    silence.Asystole,
    silence.Pause,
    atrial.AtrialFibrillation,
    silence.MissedBeat,
    rate.HeartRateLow,
    rate.HeartRateHigh,
    rate.ExtremeBradycardia,
    rate.ExtremeTachycardia,
    ectopy.SinglePvc,
    ectopy.Runs,
    ectopy.ROnT,
    ectopy.Multiform,
    ectopy.PvcRate,
    patterns.Bigeminy,
    patterns.Trigeminy,
)
