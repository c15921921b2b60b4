using DistCuckoo.Cli.Certificates;

if (args is not ["certs", string directory])
{
    Console.Error.WriteLine("Usage: distcuckoo certs DIR");
    return 2;
}

CertificateMaker.Write(directory);
return 0;
