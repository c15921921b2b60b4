FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/Silo --configuration Release --output /opt/distcuckoo/silo
RUN dotnet publish src/Cli --configuration Release --output /opt/distcuckoo/cli

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /opt/distcuckoo /opt/distcuckoo
ENV PATH=/opt/distcuckoo/silo:/opt/distcuckoo/cli:$PATH

# The base image's unprivileged user owns only this folder, where the default SQLite store goes.
RUN install --directory --owner $APP_UID --group $APP_UID /var/lib/distcuckoo
WORKDIR /var/lib/distcuckoo
USER $APP_UID

EXPOSE 30000 11111 8080
ENTRYPOINT ["distcuckoo-silo"]
