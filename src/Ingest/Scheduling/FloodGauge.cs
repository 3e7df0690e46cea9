namespace OnlineSme.Ingest.Scheduling;

/// <summary>Tells when shots come so fast that time spent on anything else is likely to hold their source back.</summary>
internal sealed class FloodGauge
{
    /// <summary>The share of the time that adding shots takes in a flood. Reading them takes about twice as much again.</summary>
    private const double FloodShare = 0.1;

    /// <summary>The seconds over which that share is averaged.</summary>
    private const double Memory = 0.5;

    /// <summary>A flood is over when no shot has come for so many seconds.</summary>
    private const double Pause = 0.05;

    private double share;
    private double last;

    /// <summary>When the flood ends unless more shots come; in the past if there is none.</summary>
    public double EndsAt => share > FloodShare ? last + Pause : 0;

    /// <summary>Notes that adding some shots has just taken so many seconds.</summary>
    public void Add(double seconds, double now)
    {
        share = (share * Math.Exp((last - now) / Memory)) + (seconds / Memory);
        last = now;
    }
}
